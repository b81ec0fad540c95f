import type { Figures, Results } from './results.ts';

const WIDTH = 720;
const BARS = { left: 220, right: 660, top: 40, step: 17, thickness: 12, gap: 12 };
const COLOURS: Readonly<Record<string, string>> = { floor: '#c4c8cc', ringscan: '#1f6fd0', backup: '#2a9d62' };
const PEER_COLOUR = '#d99a4e';

/** A bar for each contender's median on each task, with a line from its least to its most. */
export function chart(results: Results): string {
  const longest = Math.max(...results.tasks.flatMap((task) => results.figures(task).map(({ most }) => most)));
  const xOf = (seconds: number): number => Math.round(BARS.left + (seconds / longest) * (BARS.right - BARS.left));
  const lines: string[] = [];
  let y = BARS.top;
  for (const task of results.tasks) {
    lines.push(`<text x="12" y="${y + 10}" font-weight="bold">${task}</text>`);
    for (const figures of results.figures(task)) {
      lines.push(bar(figures, y, xOf));
      y += BARS.step;
    }
    y += BARS.gap;
  }
  const title = 'Seconds: the median, and the least to the most. Shorter is better.';
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" font-family="sans-serif" font-size="12" fill="#222">
<rect width="${WIDTH}" height="${y}" fill="#fff"/><text x="12" y="22" font-size="14">${title}</text>
${lines.join('\n')}
</svg>
`;
}

function bar({ contender, seconds, least, most }: Figures, y: number, xOf: (seconds: number) => number): string {
  const colour = COLOURS[contender.split(',')[0]!] ?? PEER_COLOUR;
  return [
    `<text x="${BARS.left - 6}" y="${y + 10}" text-anchor="end">${contender}</text>`,
    `<rect x="${BARS.left}" y="${y}" width="${Math.max(xOf(seconds) - BARS.left, 1)}" height="${BARS.thickness}" fill="${colour}"/>`,
    `<path d="M${xOf(least)} ${y + BARS.thickness / 2}H${xOf(most)}" stroke="#222"/>`,
    `<text x="${xOf(most) + 6}" y="${y + 10}">${seconds.toFixed(seconds < 1 ? 2 : 1)}</text>`,
  ].join('');
}
