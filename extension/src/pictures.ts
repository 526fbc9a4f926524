/** Pictures get their alternative text, and a still explorer gets a button that revives it. */

import { IRenderMimeRegistry } from '@jupyterlab/rendermime';

export const REVIVE = 'bplab-revive';
const PNG = 'image/png';

/** Have every PNG with alternative text drawn with it. The button shows only in an explorer's cell. */
export function describeStillPictures(registry: IRenderMimeRegistry): void {
  const plain = registry.getFactory(PNG);
  if (!plain) {
    return;
  }
  const createRenderer: typeof plain.createRenderer = (options) => {
    const renderer = plain.createRenderer(options);
    const render = renderer.renderModel.bind(renderer);
    renderer.renderModel = async (model) => {
      await render(model);
      const alt = (model.metadata[PNG] as { alt?: unknown } | undefined)?.alt;
      const image = renderer.node.querySelector('img');
      if (image && typeof alt === 'string') {
        image.alt = alt;
        const button = document.createElement('button');
        button.className = `${REVIVE} bplab-action`;
        button.textContent = '▶ Bring it to life';
        image.before(button);
      }
    };
    return renderer;
  };
  registry.addFactory(
    { safe: plain.safe, mimeTypes: [PNG], createRenderer },
    registry.getRank(PNG),
  );
}

/** An image widget can have a tooltip but no alternative text, so the one becomes the other. */
export function describeLivePictures(root: HTMLElement): MutationObserver {
  const observer = new MutationObserver(() => {
    for (const image of root.querySelectorAll<HTMLImageElement>('img.bplab-picture[title]')) {
      image.alt = image.title;
      image.removeAttribute('title');
    }
  });
  observer.observe(root, { subtree: true, childList: true, attributeFilter: ['title'] });
  return observer;
}
