import { TableText } from '../../core/files/output/table-text.ts';
import type { Figures, Results } from '../results.ts';

export interface Fault {
  readonly query: string;
  readonly contender: string;
  /** A wrong answer still has its time. */
  readonly kind: 'wrong' | 'failed' | 'timed out';
  readonly message: string;
}

export interface Race {
  readonly queries: readonly string[];
  readonly own: readonly string[];
  readonly peers: readonly string[];
  readonly results: Results;
  readonly faults: readonly Fault[];
}

function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

function shown(seconds: number): string {
  return seconds.toFixed(seconds < 1 ? 3 : 2);
}

/** A row for each query and one of geometric means, and then every fault. */
export function summary({ queries, own, peers, results, faults }: Race): string {
  const contenders = [...own, ...peers];
  const compared = peers.length > 0 ? own : [];
  const figuresOf = (query: string, name: string): Figures | undefined =>
    results.figures(query).find(({ contender }) => contender === name);

  const cell = (query: string, name: string): string => {
    const figures = figuresOf(query, name);
    const time = figures && `${shown(figures.seconds)} (${shown(figures.least)}-${shown(figures.most)})`;
    const kinds = faults.filter((fault) => fault.query === query && fault.contender === name).map(({ kind }) => kind);
    return [...(time ? [time] : []), ...new Set(kinds)].join(', ');
  };
  const leads = (secondsOf: (name: string) => number | undefined): string[] =>
    compared.map((name) => {
      const lead = Math.min(...peers.map((peer) => secondsOf(peer) ?? Infinity)) / (secondsOf(name) ?? NaN);
      return Number.isFinite(lead) ? lead.toFixed(2) : '-';
    });

  const finished = queries.filter((query) => contenders.every((name) => figuresOf(query, name)));
  const meanOf = (name: string): number => geometricMean(finished.map((query) => figuresOf(query, name)!.seconds));
  const rows = [
    ...queries.map((query) => [
      query,
      ...contenders.map((name) => cell(query, name)),
      ...leads((name) => figuresOf(query, name)?.seconds),
    ]),
    [`geometric mean of ${finished.length}`, ...contenders.map((name) => shown(meanOf(name))), ...leads(meanOf)],
  ].map((row) => row.map((text) => JSON.stringify(text)));

  const table = new TableText(['query', ...contenders, ...compared.map((name) => `faster peer ÷ ${name}`)], rows);
  const leftOut = queries.filter((query) => !finished.includes(query));
  return [
    table.header() + table.body(rows) + table.footer(),
    ...(leftOut.length > 0 ? [`The means leave out what not all finished: ${leftOut.join(', ')}.`] : []),
    ...new Set(faults.map(({ query, contender, kind, message }) => `${query}: ${contender} ${kind}: ${message}`)),
    ...(faults.length === 0 ? ['Every answer was right.'] : []),
  ].join('\n');
}
