/** Opens a notebook at a heading, which in Notebook 7 means in another tab of the browser. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';

import { goToSection } from './headings';

/** The tabs share the browser's storage, so the heading waits there for its notebook. */
const key = (path: string) => `bplab-course:heading:${path}`;

export class Opener {
  constructor(
    private app: JupyterFrontEnd,
    private notebooks: INotebookTracker,
  ) {
    notebooks.widgetAdded.connect((_, panel) => void this.arrive(panel));
  }

  /** A heading is named as in a link, "The-model". Its start will do if that ends in a colon. */
  async open(path: string, heading?: string): Promise<void> {
    if (heading) {
      localStorage.setItem(key(path), heading);
    }
    const panel = this.notebooks.find(({ context }) => context.path === path);
    if (panel) {
      this.app.shell.activateById(panel.id);
      await this.arrive(panel);
    } else {
      await this.app.commands.execute('docmanager:open', { path, factory: 'Notebook' });
    }
  }

  private async arrive(panel: NotebookPanel): Promise<void> {
    const { path } = panel.context;
    await Promise.all([panel.context.ready, panel.revealed]);
    const heading = localStorage.getItem(key(path));
    // Notebook 7 makes a panel in the tab that asks, too, and then disposes of it.
    if (heading && !panel.isDisposed) {
      localStorage.removeItem(key(path));
      goToSection(panel.content, heading);
    }
  }
}
