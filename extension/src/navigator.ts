/** Finds the course, opens its notebooks, and keeps the outline up to date. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { Dialog, showDialog, showErrorMessage } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { INotebookContent } from '@jupyterlab/nbformat';
import { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';

import { Course, Kind, requestCourse } from './course';
import { goToSection } from './headings';
import { Outline } from './outline';
import { progressOf } from './progress';

async function showExercise(panel: NotebookPanel, id: string): Promise<void> {
  await Promise.all([panel.context.ready, panel.revealed]);
  goToSection(panel.content, (heading) => heading.startsWith(`Exercise ${id}:`));
}

export class Navigator {
  readonly outline = new Outline({
    open: (chapter, kind, exercise) => void this.open(chapter, kind, exercise),
    getCourse: () => void this.getCourse(),
  });

  constructor(
    private app: JupyterFrontEnd,
    private notebooks: INotebookTracker,
    private currentFolder: () => string,
  ) {}

  /** Look for the course again, since the student may have moved it, or gone to another copy. */
  async refresh(): Promise<Course | null> {
    try {
      const course = await this.request('GET');
      this.outline.showCourse(course);
      void this.showProgress(course);
      return course;
    } catch {
      this.outline.showError('The server does not answer for bplab. Run "bplab doctor".');
      return null;
    }
  }

  async open(number: number, kind: Kind, exercise?: string): Promise<void> {
    let course = await this.refresh();
    if (course?.folder === null) {
      const { button } = await showDialog({
        title: 'There is no course folder here',
        body: 'Copy the notebooks into a new folder? They are then yours to change.',
        buttons: [Dialog.cancelButton(), Dialog.okButton({ label: 'Get the course' })],
      });
      course = button.accept ? await this.getCourse() : null;
    }
    const file = course?.chapters.find((chapter) => chapter.number === number)?.files[kind];
    if (file && typeof course?.folder === 'string') {
      const path = PathExt.join(course.folder, file);
      try {
        const args = { path, factory: 'Notebook' };
        const panel = (await this.app.commands.execute('docmanager:open', args)) as NotebookPanel;
        if (exercise) {
          void showExercise(panel, exercise);
        }
      } catch {
        await showErrorMessage('Cannot open it', `${path} is missing. "bplab init" restores it.`);
      }
    }
  }

  async getCourse(): Promise<Course | null> {
    try {
      await this.request('POST');
    } catch (error) {
      await showErrorMessage('Could not copy the course', error as Error);
    }
    return this.refresh();
  }

  private request(method: 'GET' | 'POST'): Promise<Course> {
    return requestCourse(this.app.serviceManager.serverSettings, this.currentFolder(), method);
  }

  private async showProgress({ folder, chapters }: Course): Promise<void> {
    if (folder === null || !this.outline.isVisible) {
      return;
    }
    for (const { number, files } of chapters) {
      if (files.exercises) {
        const sheet = await this.sheet(PathExt.join(folder, files.exercises));
        this.outline.showProgress(number, sheet ? progressOf(sheet) : new Map<string, boolean>());
      }
    }
  }

  /** A sheet as it is on the screen if it is open, and otherwise as it was saved. */
  private async sheet(path: string): Promise<INotebookContent | null> {
    const open = this.notebooks.find(({ context }) => context.path === path && context.isReady);
    if (open?.model) {
      return open.model.toJSON() as INotebookContent;
    }
    try {
      return (await this.app.serviceManager.contents.get(path)).content as INotebookContent;
    } catch {
      return null;
    }
  }
}
