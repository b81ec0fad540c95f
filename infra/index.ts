export { Ringscan } from './ringscan.ts';

export type { Limits } from './limits.ts';
export type { CassandraProps, ReportProps, RingscanProps } from './props.ts';
