// Answers the HTTP API's routes for queries.
import { ACTIONS } from './http/actions.ts';
import { answering } from './http/answering.ts';

export const handler = answering(ACTIONS);
