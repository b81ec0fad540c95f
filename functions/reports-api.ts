// Answers the HTTP API's routes for reports.
import { answering } from './http/answering.ts';
import { REPORT_ACTIONS } from './http/report-actions.ts';

export const handler = answering(REPORT_ACTIONS);
