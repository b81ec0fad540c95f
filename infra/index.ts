export { Ringscan } from './ringscan.ts';

export type { Limits } from './limits.ts';
export type {
  BackupProps,
  CassandraProps,
  ChangesProps,
  ExportsProps,
  ReportProps,
  RingscanProps,
  VpcEndpoints,
} from './props.ts';
