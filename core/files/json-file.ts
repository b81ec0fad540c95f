import { readFileSync } from 'node:fs';
import type * as z from 'zod';
import { messageOf, RingscanError } from '../errors.ts';
import { validate } from '../validate.ts';
import { decodeText } from './text.ts';

/** Reads a small file of settings, and checks it. */
export function readJsonFile<T>(schema: z.ZodType<T>, path: string, what: string): T {
  let json: unknown;
  try {
    json = JSON.parse(decodeText(readFileSync(path), 'it'));
  } catch (cause) {
    throw new RingscanError('USAGE', `Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
  return validate(schema, json, `${what} ${path}`);
}
