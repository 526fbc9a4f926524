/** An explorer's output also holds a picture, which is shown whenever the widget cannot be. */

import { Sanitizer } from '@jupyterlab/apputils';
import { CodeCell, ICodeCellModel } from '@jupyterlab/cells';
import { IDisplayData, IOutput } from '@jupyterlab/nbformat';
import { NotebookPanel } from '@jupyterlab/notebook';

const VIEW = 'application/vnd.jupyter.widget-view+json';
const sanitizer = new Sanitizer();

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

/**
 * JupyterLab is about to clear a cell that is to run. Keep an explorer's picture, or a check's
 * verdict, until there is a new one. Returns what to call when the cell has had its turn.
 */
export function holdOutputs(cell: CodeCell): () => void {
  const { outputs } = cell.model;
  const shown = outputs.toJSON().filter((each) => each.data) as IDisplayData[];
  const isVerdict = ({ metadata }: IDisplayData) =>
    Boolean((metadata.bplab as { id?: string })?.id);
  const held = cell.hasClass('bplab-explorer') ? shown : shown.filter(isVerdict);
  if (held.length === 0) {
    return () => null;
  }
  let first: unknown;
  queueMicrotask(() => {
    held.forEach((each) => outputs.add(inert(each)));
    first = outputs.get(0);
    outputs.clear(true); // at the next output
    cell.addClass('bplab-held');
    outputs.changed.connect(release);
  });
  const release = () => {
    cell.removeClass('bplab-held');
    outputs.changed.disconnect(release);
  };
  return () => {
    release();
    if (cell.model.executionCount && outputs.length > 0 && outputs.get(0) === first) {
      outputs.clear(); // it ran, and showed nothing
    }
  };
}

/** A cell that runs becomes trusted, which its stored outputs may not have been. */
function inert({ data, metadata }: IDisplayData): IOutput {
  const kept = Object.entries(data).filter(([type]) => /^(image\/png|text\/plain)$/.test(type));
  if (typeof data['text/html'] === 'string') {
    kept.push(['text/html', sanitizer.sanitize(data['text/html'])]);
  }
  return { output_type: 'display_data', data: Object.fromEntries(kept), metadata };
}
