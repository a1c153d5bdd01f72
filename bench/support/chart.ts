// Draws a chart as SVG.
import { type Bar, type Chart, type Panel, rounded } from './figures.js';

const MARGIN = 16;
/** Generous for 13-pixel text, since the reader's font is not known. */
const CHARACTER_WIDTH = 8;
const PANELS_WIDTH = 660;
const VALUE_WIDTH = 78;
const TOP = 66;
const ROW_HEIGHT = 23;
const BAR_HEIGHT = 16;
const BASELINE = 13;

// The picture has a ground of its own, so it stays legible on a page whose theme is not the system's.
const STYLE = `<style>
text { fill: #1f2328 } .ground { fill: #fff; stroke: #d1d9e0 } .ours { fill: #0969da } .peer { fill: #a5aeb8 } .faint { fill: #59636e }
@media (prefers-color-scheme: dark) {
text { fill: #e6edf3 } .ground { fill: #0d1117; stroke: #3d444d } .ours { fill: #4493f8 } .peer { fill: #656c76 } .faint { fill: #9198a1 }
}
</style>`;

const escaped = (content: string): string => content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped(content)}</text>`;
}

function drawPanel(panel: Panel, labels: readonly string[], left: number, width: number): string[] {
  const bars = panel.bars.filter((bar: Bar): boolean => Number.isFinite(bar.value));
  const largest = Math.max(Number.MIN_VALUE, ...bars.map((bar: Bar): number => bar.value));
  const drawBar = ({ label, value, ours }: Bar): string[] => {
    const top = TOP + labels.indexOf(label) * ROW_HEIGHT;
    const length = Math.max(1, Math.round((value / largest) * (width - VALUE_WIDTH)));
    return [
      `<rect class="${ours ? 'ours' : 'peer'}" x="${left}" y="${top}" width="${length}" height="${BAR_HEIGHT}"/>`,
      text(left + length + 5, top + BASELINE, rounded(value)),
    ];
  };
  return [text(left, TOP - 10, panel.title, 'font-weight="bold"'), ...bars.flatMap(drawBar)];
}

export function drawChart({ title, panels }: Chart, machine: string): string {
  const labels = [...new Set(panels.flatMap(({ bars }: Panel): string[] => bars.map((bar: Bar): string => bar.label)))];
  const labelsEnd = MARGIN + CHARACTER_WIDTH * Math.max(0, ...labels.map((label: string): number => label.length));
  const panelWidth = Math.floor(PANELS_WIDTH / panels.length);
  const width = labelsEnd + MARGIN + PANELS_WIDTH;
  const height = TOP + labels.length * ROW_HEIGHT + 2 * MARGIN;
  const footer = panels.length > 1 ? `${machine}. Each panel has its own scale.` : machine;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13">`,
    `<title>${escaped(title)}</title>`,
    STYLE,
    `<rect class="ground" x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="6"/>`,
    text(MARGIN, 27, title, 'font-size="15" font-weight="bold"'),
    ...labels.map((label: string, row: number): string =>
      text(labelsEnd, TOP + row * ROW_HEIGHT + BASELINE, label, 'text-anchor="end"'),
    ),
    ...panels.flatMap((panel: Panel, at: number): string[] =>
      drawPanel(panel, labels, labelsEnd + 10 + at * panelWidth, panelWidth),
    ),
    text(MARGIN, height - 12, footer, 'class="faint" font-size="11"'),
    '</svg>\n',
  ].join('\n');
}
