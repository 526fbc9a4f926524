import { Notebook } from '@jupyterlab/notebook';

/** Go to the first cell that has a section's heading. False if there is none. */
export function goToSection(notebook: Notebook, matches: (heading: string) => boolean): boolean {
  const place = notebook.widgets.findIndex(
    ({ model }) =>
      model.type === 'markdown' &&
      (model.sharedModel.getSource().match(/^###? .*/gm) ?? []).some((line) =>
        matches(line.replace(/^#+ /, '')),
      ),
  );
  if (place >= 0) {
    notebook.activeCellIndex = place;
    void notebook.scrollToItem(place, 'start');
    holdPlace(notebook);
  }
  return place >= 0;
}

/** Keep the active cell at the top while the cells above it are drawn, unless the reader moves. */
function holdPlace(notebook: Notebook): void {
  const cell = notebook.activeCell;
  let top = NaN;
  let still = 0; // ticks for which it has not moved
  let frame = 0;
  // JupyterLab draws cells in idle time. Chromium grants that after each frame, but seldom to a
  // page at rest, which would then take half a minute to reach the end of a chapter.
  const askForFrames = () => (frame = window.requestAnimationFrame(askForFrames));
  askForFrames();
  const timer = window.setInterval(() => {
    if (!cell || cell !== notebook.activeCell || cell.isDisposed || still === 8) {
      stop();
    } else if (cell.node.isConnected) {
      still = cell.node.getBoundingClientRect().top === top ? still + 1 : 0;
      cell.node.scrollIntoView({ block: 'start' });
      top = cell.node.getBoundingClientRect().top;
    }
  }, 300);
  const stop = () => {
    window.clearInterval(timer);
    window.cancelAnimationFrame(frame);
  };
  for (const kind of ['wheel', 'pointerdown', 'keydown']) {
    window.addEventListener(kind, stop, { once: true, capture: true });
  }
}

/** Whether a link's fragment, such as "#The-model", names a heading. */
export const namedBy = (hash: string) => (heading: string) =>
  `#${heading.replace(/ /g, '-')}` === decodeURIComponent(hash);
