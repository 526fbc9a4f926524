/** A cell runs wherever the student lands, and a run that stops says where. */

import { Cell, CodeCell } from '@jupyterlab/cells';
import { KernelError, NotebookActions, NotebookPanel } from '@jupyterlab/notebook';
import { Kernel } from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';

import { Bar } from './bar';
import { goToCell } from './headings';
import { holdOutputs } from './stills';

const sourceOf = (cell: Cell) => cell.model.sharedModel.getSource();

export class Runs {
  /** The cells that this kernel has run, or is about to. */
  private sent = new Set<Cell>();
  /** Those that have not finished, in order, each with what to call once it has. */
  private waiting = new Map<Cell, () => void>();
  /** Whether the present run is of several cells, so that an error may be out of sight. */
  private several = false;

  constructor(
    private panel: NotebookPanel,
    private bar: Bar,
  ) {
    const { executionScheduled, executed } = NotebookActions;
    const isOurs = (cell: Cell): cell is CodeCell =>
      cell instanceof CodeCell && panel.content.widgets.includes(cell);
    executionScheduled.connect((_, { cell }) => isOurs(cell) && this.before(cell), this);
    executed.connect((_, { cell, error }) => isOurs(cell) && this.after(cell, error), this);
    panel.sessionContext.kernelChanged.connect(() => this.forget());
    let last: Cell | undefined; // the cell that was running when the kernel went
    panel.sessionContext.statusChanged.connect((_, status) => {
      if (['restarting', 'autorestarting', 'dead'].includes(status)) {
        // A kernel that dies is first said to be restarting, as if the student had asked.
        last = status === 'autorestarting' ? last : [...this.waiting.keys()][0];
        this.forget();
        if (last && status === 'autorestarting') {
          this.leadTo(last, 'The run stopped: the kernel died, perhaps for lack of memory.');
        }
      }
    });
    panel.disposed.connect(() => Signal.disconnectReceiver(this));
  }

  private forget(): void {
    this.sent.clear();
    this.waiting.clear();
  }

  private before(cell: CodeCell): void {
    this.bar.dismiss();
    this.waiting.delete(cell);
    this.several = this.waiting.size > 0;
    this.waiting.set(cell, holdOutputs(cell));
    const kernel = this.panel.sessionContext.session?.kernel;
    if (kernel) {
      this.sent.add(cell);
      this.catchUp(kernel, cell).catch(() => null); // the kernel went away, and forget has heard
    }
  }

  /** Send the kernel the cells above, of which it runs those that this one needs. */
  private async catchUp(kernel: Kernel.IKernelConnection, cell: CodeCell): Promise<void> {
    const cells = this.panel.content.widgets;
    const above = cells
      .slice(0, cells.indexOf(cell))
      .filter((each) => each instanceof CodeCell && !this.sent.has(each));
    if (above.length === 0) {
      return;
    }
    const given = [above.map(sourceOf), sourceOf(cell)].map((each) => JSON.stringify(each));
    const failed = `__import__("importlib").import_module("bplab._lab.cells").catch_up(${given.join()})`;
    const request = { code: '', silent: true, stop_on_error: false, user_expressions: { failed } };
    const { content } = await kernel.requestExecute(request).done;
    const reply = content.status === 'ok' ? content.user_expressions.failed : null;
    const culprit =
      above[Number((reply as { data?: Record<string, string> })?.data?.['text/plain'])];
    if (culprit) {
      this.leadTo(culprit, 'That cell needs an earlier one, which gives an error.');
    }
  }

  private after(cell: CodeCell, error?: KernelError | null): void {
    this.waiting.get(cell)?.();
    this.waiting.delete(cell);
    if (error) {
      this.sent.delete(cell);
    }
    // The cells after an error fail too, but with no error of their own.
    if (error?.errorName) {
      cell.inputHidden = false;
      if (error.errorName === 'KeyboardInterrupt' && this.several) {
        this.leadTo(cell, 'The run was interrupted. The cells below have not run.');
      } else if (this.several) {
        this.leadTo(cell, `The run stopped with ${error.errorName}. The cells below have not run.`);
      }
    }
  }

  private leadTo(cell: Cell, words: string): void {
    const { content } = this.panel;
    const go = () => goToCell(content, content.widgets.indexOf(cell));
    this.bar.say(words, 'Go to the cell', go, true);
  }
}
