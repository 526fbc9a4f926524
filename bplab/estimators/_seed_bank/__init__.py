"""Chapter 5: a plant with a bank of seeds, surveyed in many populations.

With every stage counted
    complete              `seed_bank_complete`: two ratios and three regressions
    regression            their estimating equation, and each population's influence on it
    complete_intervals    the calibrated interval, and its check

With the seeds hidden
    hidden                `seed_bank_hidden`: maximum likelihood
    likelihood            the Poisson likelihood; `maximum` maximises it and `profile` profiles it
    fitted_surveys        the surveys at that maximum: fitted means, covariance, tests of fit
    hidden_intervals      the profile and the calibrated intervals
    hidden_fit            `HiddenSeedsFit`, the result

With the seeds hidden and counts missing
    histories             each population's counts, from its own year 0
    missing_counts        which of them can be fitted, and the remarks that say so
    marginal_likelihood   the likelihood, summed over missing counts of flowering plants

For both estimators
    fit                   `SurveyFit`, an estimate whose parameters are looked up by name
    sandwich              Bell and McCaffrey's correction for few populations
    score_tests           tests of whether populations, or years, differ
    heterogeneity         `Heterogeneity`, their result, and the doubts that it raises

The mean Λ and what it identifies are in `_maths.seed_bank`. Tables are read by `_core.surveys`.
"""
