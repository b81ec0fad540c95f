import { jsonLines } from './json.ts';
import { table } from './table.ts';

/** Each turns an answer into pieces of text. */
export const FORMATS = { table, jsonl: jsonLines };

export type Format = keyof typeof FORMATS;
