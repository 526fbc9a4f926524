/** Two habits of JupyterLab that a notebook of the course is better without. */

import { NotebookPanel } from '@jupyterlab/notebook';

/** A kernel that starts writes its version into the notebook. That is no edit to be saved. */
export function stayUnchangedOnOpening({ model }: NotebookPanel): void {
  model?.metadataChanged.connect((_, { key }) => {
    if (['language_info', 'kernelspec'].includes(key) && !model.dirty) {
      queueMicrotask(() => (model.dirty = false));
    }
  });
}

/** In a widget's menu, an arrow or a letter chooses an option. It is no command for the cell. */
export function leaveKeysToMenus({ content }: NotebookPanel): void {
  content.node.addEventListener('keydown', (event) => {
    const isShortcut = event.ctrlKey || event.metaKey || (event.shiftKey && event.key === 'Enter');
    if ((event.target as Element).matches('.jupyter-widgets select') && !isShortcut) {
      event.stopPropagation();
    }
  });
}
