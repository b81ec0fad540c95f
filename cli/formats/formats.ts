import { TEXT_FORMATS } from '../../core/formats/formats.ts';
import { table } from './table.ts';

/** Each turns an answer into pieces of text. */
export const FORMATS = { table, ...TEXT_FORMATS };

export type Format = keyof typeof FORMATS;
