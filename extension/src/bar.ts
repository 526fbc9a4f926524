/** The bar above a notebook: one sentence, and one button. */

import { NotebookPanel } from '@jupyterlab/notebook';
import { Widget } from '@lumino/widgets';

import { element } from './elements';

export class Bar extends Widget {
  private button = element('button', 'bplab-action');
  private words = element('span', '');

  constructor(private panel: NotebookPanel) {
    super();
    this.addClass('bplab-Bar');
    this.words.setAttribute('role', 'status');
    this.node.append(this.button, this.words);
    panel.contentHeader.addWidget(this);
    this.dismiss();
  }

  say(words: string, label: string, action: () => void, alarm = false): void {
    this.words.textContent = this.words.title = words;
    this.button.textContent = label;
    this.button.onclick = action;
    this.toggleClass('bplab-alarm', alarm);
    this.show();
    this.panel.contentHeader.fit();
  }

  dismiss(): void {
    if (!this.isHidden) {
      this.hide();
      this.panel.contentHeader.fit();
    }
  }
}
