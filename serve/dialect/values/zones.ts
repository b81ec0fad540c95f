// An instant is held in UTC. These give what a zone's clocks showed then, and the reverse.
import { quoteText } from '../../../core/sql/literals.ts';
import type { Zone } from '../../zone.ts';

export function localTime(instant: string, { name, seconds }: Zone): string {
  return seconds === undefined ? `postgres_local(${quoteText(name)}, ${instant})` : shifted(instant, seconds);
}

export function instantOf(local: string, { name, seconds }: Zone): string {
  return seconds === undefined ? `postgres_instant(${quoteText(name)}, ${local})` : shifted(local, -seconds);
}

/** In seconds. It uses `instant` twice. */
export function offsetAt(instant: string, zone: Zone): string {
  return `((epoch_us(${localTime(instant, zone)}) - epoch_us(${instant})) // 1000000)`;
}

function shifted(time: string, seconds: number): string {
  return seconds === 0 ? time : `(${time} + to_seconds(${seconds}))`;
}
