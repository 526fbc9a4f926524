/** Puts back a notebook's supplied text. The server keeps the student's version beside it. */

import { Notification, showErrorMessage } from '@jupyterlab/apputils';
import { NotebookPanel } from '@jupyterlab/notebook';
import { ServerConnection } from '@jupyterlab/services';

import { requestRestore } from './course';

/** Whether a notebook is where the course put it. A copy or an assignment has no supplied text. */
export const isSupplied = (panel?: NotebookPanel | null) =>
  /(^|\/)(notebooks|exercises|solutions)\/\d\d_\w+\.ipynb$/.test(panel?.context.path ?? '');

export async function restore(
  panel: NotebookPanel,
  settings: ServerConnection.ISettings,
): Promise<void> {
  const { context, sessionContext } = panel;
  try {
    if (context.model.dirty) {
      await context.save();
    }
    const kept = await requestRestore(settings, context.path);
    await context.revert();
    const where = kept ? `Your version is kept beside it, as ${kept}.` : 'You had not changed it.';
    Notification.success(`The supplied text is back. ${where}`, { autoClose: 15_000 });
    if (sessionContext.session?.kernel) {
      await sessionContext.restartKernel(); // which still has the student's settings
    }
  } catch (error) {
    await showErrorMessage('Could not restore it', error as Error);
  }
}
