/** A widget dies with its kernel. Its output also holds a picture, which is then shown instead. */

import { ICodeCellModel } from '@jupyterlab/cells';
import { IOutput } from '@jupyterlab/nbformat';
import { NotebookPanel } from '@jupyterlab/notebook';

const VIEW = 'application/vnd.jupyter.widget-view+json';

function* views(panel: NotebookPanel) {
  for (const cell of panel.model?.cells ?? []) {
    const outputs = cell.type === 'code' ? (cell as ICodeCellModel).outputs : null;
    for (let place = 0; outputs && place < outputs.length; place++) {
      const { data } = outputs.get(place);
      if (data[VIEW] && data['image/png']) {
        yield { outputs, place, id: (data[VIEW] as { model_id: string }).model_id };
      }
    }
  }
}

/** The ids of the widgets that have a picture to fall back on. */
export function widgetIds(panel: NotebookPanel): Set<string> {
  return new Set([...views(panel)].map(({ id }) => id));
}

/** Show these widgets as pictures. That is no edit of the student's, so it asks for no save. */
export function showAsStills(panel: NotebookPanel, dead: Set<string>): void {
  const { model } = panel;
  const dirty = model?.dirty ?? false;
  for (const { outputs, place, id } of [...views(panel)]) {
    if (dead.has(id)) {
      const output = outputs.get(place).toJSON();
      const data = { ...(output.data as Record<string, unknown>) };
      delete data[VIEW];
      outputs.set(place, { ...output, data } as IOutput);
    }
  }
  if (model) {
    model.dirty = dirty;
  }
}
