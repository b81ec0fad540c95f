export { Ringscan } from './ringscan.ts';

export type { Limits } from './limits.ts';
export type { BackupProps, CassandraProps, ReportProps, RingscanProps } from './props.ts';
