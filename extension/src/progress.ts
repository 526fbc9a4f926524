/** A student's progress is in the outputs of the sheet itself, and is stored nowhere else. */

import { ICodeCell, INotebookContent } from '@jupyterlab/nbformat';

/** For each checked exercise, whether its last check passed. */
export type Progress = Map<string, boolean>;

interface Verdict {
  bplab?: { id?: unknown; passed?: unknown };
}

export function progressOf(sheet: INotebookContent): Progress {
  const cells = sheet.cells.filter((cell): cell is ICodeCell => cell.cell_type === 'code');
  const progress: Progress = new Map();
  for (const cell of cells) {
    const source = [cell.source].flat().join('');
    for (const [, id] of source.matchAll(/\bcheck\(\s*["'](\d+\.\d+)["']/g)) {
      progress.set(id!, false);
    }
  }
  for (const output of cells.flatMap((cell) => cell.outputs)) {
    const verdict = (output.metadata as Verdict | undefined)?.bplab;
    if (typeof verdict?.id === 'string' && progress.has(verdict.id)) {
      progress.set(verdict.id, verdict.passed === true);
    }
  }
  return progress;
}
