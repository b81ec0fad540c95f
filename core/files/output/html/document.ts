import { type Markup, markup, shown } from './markup.ts';

const STYLE = markup`
  :root { color-scheme: light dark; --ink: light-dark(#2563eb, #7aa7ff); --faint: light-dark(#5b6472, #a3abb8); --rule: #8884; }
  body { font: 15px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
  h1 { margin: 0; overflow-wrap: anywhere; }
  h2, h3, figcaption { font-size: 1rem; font-weight: 600; margin: 1.5rem 0 0.5rem; overflow-wrap: anywhere; }
  section { margin-top: 2.5rem; border-top: 1px solid var(--rule); }
  section h2 { font-size: 1.25rem; }
  h2 + .table table, h3 + .table table { margin-top: 0; }
  p, dt, .null { color: var(--faint); }
  figure { margin: 0; }
  figure, .table { overflow-x: auto; }
  svg { width: 100%; min-width: 34rem; max-width: 45rem; font-size: 13px; fill: currentColor; }
  rect, circle { fill: var(--ink); }
  polyline { fill: none; stroke: var(--ink); stroke-width: 2; }
  line { stroke: var(--rule); }
  table { border-collapse: collapse; margin-top: 1.5rem; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.3rem 0.8rem; border-bottom: 1px solid var(--rule); text-align: start; vertical-align: top; }
  td, pre { white-space: pre-wrap; unicode-bidi: isolate; }
  pre, dd { margin: 0; overflow-wrap: anywhere; }
  .number { text-align: end; }
  dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1.5rem; }`;

/** One page that loads nothing and runs nothing. */
export function htmlPage(title: string, body: Markup): string {
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
${body}
</html>
`.source;
}

/** Each value is JSON text. */
export function htmlTable(
  columns: readonly { readonly name: string; readonly isNumber: boolean }[],
  rows: readonly (readonly string[])[],
): Markup {
  const kinds = columns.map(({ isNumber }) => (isNumber ? 'number' : 'text'));
  const cell = (json: string, index: number): Markup =>
    markup`<td class="${kinds[index]}${json === 'null' ? ' null' : ''}">${shown(json)}</td>`;
  return markup`<div class="table"><table>
<thead><tr>${columns.map(({ name }, index) => markup`<th scope="col" class="${kinds[index]}">${name}</th>`)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${row.map(cell)}</tr>\n`)}</tbody>
</table></div>`;
}
