/** A student's progress is in the outputs of the sheets and their copies, and nowhere else. */

import { ICodeCell, INotebookContent } from '@jupyterlab/nbformat';
import { INotebookTracker } from '@jupyterlab/notebook';
import { Contents } from '@jupyterlab/services';

/** For each checked exercise, whether its last check passed. */
export type Progress = Map<string, boolean>;

interface Verdict {
  bplab?: { id?: unknown; passed?: unknown };
}

function progressOf(sheet: INotebookContent): Progress {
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

export class Sheets {
  private saved = new Map<string, { version: string; progress: Progress }>();

  constructor(
    private contents: Contents.IManager,
    private notebooks: INotebookTracker,
  ) {}

  /** The progress in each notebook of a folder, by its path. */
  async read(folder: string): Promise<Map<string, Progress>> {
    const listing = await this.contents.get(folder).catch(() => null);
    const files = ((listing?.content ?? []) as Contents.IModel[]).filter(
      ({ type }) => type === 'notebook',
    );
    return new Map(
      await Promise.all(files.map(async (file) => [file.path, await this.one(file)] as const)),
    );
  }

  /** A sheet as it is on the screen if it is open, and otherwise as it was saved. */
  private async one({ path, last_modified, size }: Contents.IModel): Promise<Progress> {
    const open = this.notebooks.find(({ context }) => context.path === path && context.isReady);
    if (open?.model) {
      return progressOf(open.model.toJSON() as INotebookContent);
    }
    const version = `${last_modified} ${size}`;
    if (this.saved.get(path)?.version !== version) {
      const progress = await this.contents.get(path).then(
        ({ content }) => progressOf(content as INotebookContent),
        (): Progress => new Map(), // it is not a sound notebook
      );
      this.saved.set(path, { version, progress });
    }
    return this.saved.get(path)!.progress;
  }
}
