import { LabIcon } from '@jupyterlab/ui-components';

const SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="16">';

/** A family tree. The class lets the theme choose its colour. */
export const treeIcon = new LabIcon({
  name: 'bplab:tree',
  svgstr: `${SVG}<g class="jp-icon3" fill="#616161" stroke="#616161" stroke-width="1.5">
    <path fill="none" d="M12 4 7 12 3 20M7 12l4 8M12 4l5 8 3 8"/>
    <circle cx="12" cy="4" r="2"/><circle cx="7" cy="12" r="2"/><circle cx="17" cy="12" r="2"/>
    <circle cx="3" cy="20" r="2"/><circle cx="11" cy="20" r="2"/><circle cx="20" cy="20" r="2"/>
    </g></svg>`,
});

const numbered = new Map<number, LabIcon>();

export function chapterIcon(number: number): LabIcon {
  const svgstr = `${SVG}<circle cx="12" cy="12" r="11" fill="#0072B2"/><text x="12" y="16.6"
    fill="#fff" font-family="sans-serif" font-size="13" text-anchor="middle">${number}</text></svg>`;
  if (!numbered.has(number)) {
    numbered.set(number, new LabIcon({ name: `bplab:chapter-${number}`, svgstr }));
  }
  return numbered.get(number)!;
}
