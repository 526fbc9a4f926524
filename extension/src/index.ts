/** Connects the course to JupyterLab's launcher, sidebar and command palette. */

import { ILabShell, JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { INotebookTracker, NotebookActions } from '@jupyterlab/notebook';
import { Debouncer } from '@lumino/polling';

import { Chapter, Kind } from './course';
import { chapterIcon } from './icons';
import { Navigator } from './navigator';

const CATEGORY = 'bplab';
const PREFIX = { chapter: '', exercises: 'Exercises: ', solutions: 'Solutions: ' };

function activate(
  app: JupyterFrontEnd,
  notebooks: INotebookTracker,
  browser: IDefaultFileBrowser | null,
  launcher: ILauncher | null,
  palette: ICommandPalette | null,
  shell: ILabShell | null,
): void {
  const navigator = new Navigator(app, notebooks, () => browser?.model.path ?? '');
  const { outline } = navigator;
  let chapters: Chapter[] = [];
  const title = (number: unknown) => chapters.find((c) => c.number === number)?.title ?? '';

  app.shell.add(outline, 'left', { rank: 150 });
  app.commands.addCommand('bplab:open', {
    // A launcher card has room for two short lines.
    label: ({ chapter, kind, card }) =>
      card
        ? chapter === 0
          ? 'Primer'
          : title(chapter).replace(/^\d+\. /, '')
        : PREFIX[(kind ?? 'chapter') as Kind] + title(chapter),
    caption: ({ chapter }) => title(chapter),
    icon: ({ chapter, card }) => (card ? chapterIcon(Number(chapter)) : undefined),
    execute: ({ chapter, kind }) => navigator.open(Number(chapter), (kind ?? 'chapter') as Kind),
  });
  app.commands.addCommand('bplab:outline', {
    label: 'Show the Course Outline',
    // The palette hands the focus back as it closes, so wait for that.
    execute: () => setTimeout(() => app.shell.activateById(outline.id), 100),
  });
  app.commands.addCommand('bplab:get-course', {
    label: 'Get the Course',
    execute: async () => {
      await navigator.getCourse();
      app.shell.activateById(outline.id);
    },
  });
  for (const command of ['bplab:outline', 'bplab:get-course']) {
    palette?.addItem({ command, category: CATEGORY });
  }

  void navigator.refresh().then((course) => {
    chapters = course?.chapters ?? [];
    const command = 'bplab:open';
    for (const { number: chapter, files } of chapters) {
      const args = { chapter, card: true };
      launcher?.add({ command, args, category: CATEGORY, categoryRank: -1, rank: chapter });
      for (const kind of Object.keys(files)) {
        palette?.addItem({ command, args: { chapter, kind }, category: CATEGORY, rank: chapter });
      }
    }
  });

  const later = new Debouncer(() => (outline.isVisible ? navigator.refresh() : null), 300);
  const update = () => void later.invoke();
  NotebookActions.executed.connect(update);
  app.serviceManager.contents.fileChanged.connect(update);
  browser?.model.pathChanged.connect(update);
  shell?.layoutModified.connect(update);
}

const plugin: JupyterFrontEndPlugin<void> = {
  id: 'bplab-course:plugin',
  description: 'Launcher cards, an outline and progress for the bplab course.',
  autoStart: true,
  requires: [INotebookTracker],
  optional: [IDefaultFileBrowser, ILauncher, ICommandPalette, ILabShell],
  activate,
};

export default plugin;
