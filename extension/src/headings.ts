import { Notebook } from '@jupyterlab/notebook';

/** Go to the first cell that opens with a section's heading. False if there is none. */
export function goToSection(notebook: Notebook, matches: (heading: string) => boolean): boolean {
  const place = notebook.widgets.findIndex(({ model }) => {
    const heading = /^## (.*)/.exec(model.sharedModel.getSource())?.[1];
    return heading !== undefined && matches(heading);
  });
  if (place >= 0) {
    notebook.activeCellIndex = place;
    void notebook.scrollToItem(place, 'start');
  }
  return place >= 0;
}
