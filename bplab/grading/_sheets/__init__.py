"""The questions: a module of judges for each sheet, and the register that finds them by id."""
