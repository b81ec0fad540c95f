import { counted } from '../core/values/quantities.ts';

export interface Advance {
  /** Such as `3/40 splits`. */
  readonly label: string;
  readonly rows: number;
  /** From 0 to 1, if it is known. */
  readonly share?: number;
}

const WIDEST_BAR = 30;
const NARROWEST_BAR = 5;

/** Stays short of `width`, since a line that wraps cannot be drawn over. */
export function progressLine({ label, rows, share }: Advance, seconds: number, width: number): string {
  const rate = `${counted(Math.round(rows / Math.max(seconds, 0.001)), 'row')}/s`;
  const left = share && share < 1 ? [`${roughly((seconds * (1 - share)) / share)} left`] : [];
  const figures = [label, counted(rows, 'row'), rate, ...left].join('  ');
  const room = Math.min(WIDEST_BAR, width - figures.length - 2);
  if (share === undefined || room < NARROWEST_BAR) return figures.slice(0, width - 1);
  return `${'█'.repeat(Math.floor(share * room)).padEnd(room, '░')} ${figures}`;
}

function roughly(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
