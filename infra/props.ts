import type { IConnectable, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { Schedule } from 'aws-cdk-lib/aws-events';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Architecture } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Prices } from '../core/job/cost.ts';
import type { ClusterOptions } from '../core/sources/cluster/connection/cluster-options.ts';
import type { QueryOptions } from '../core/sources/options.ts';
import type { Limits } from './limits.ts';

export interface CassandraProps extends Pick<
  ClusterOptions,
  'hosts' | 'port' | 'datacenter' | 'sigv4' | 'backend' | 'readTimeoutMs'
> {
  /** JSON with any of `username`, `password`, `ca`, `cert` and `key` (PEM), and `bundle` (Astra's, in base64). */
  readonly secret?: ISecret;
  /** Default: on if the secret holds a certificate, `serverName` is given or the backend needs it. */
  readonly tls?: boolean;
  /** The name that the nodes' certificates hold, if it is none of `hosts`. */
  readonly serverName?: string;
  /** The nodes' security group, which is then opened to the functions on the CQL port. */
  readonly securityGroup?: IConnectable;
}

/** A place that holds Medusa's backups, or `nodetool` snapshots. */
export interface BackupProps {
  /** If it has an `encryptionKey`, the functions may decrypt with that. */
  readonly bucket: IBucket;
  /** The only folder of the bucket that can be listed and read. Default: all of it. */
  readonly prefix?: string;
  /** Whose replicas are read, if the backup holds several datacenters. */
  readonly datacenter?: string;
  /** False reads snapshots whose token ring is unknown, as all the data there is. By default they are refused. */
  readonly coverageCheck?: boolean;
  /** True gives every caller the clear values of masked columns. By default a query that reads one is refused. */
  readonly unmask?: boolean;
  /** Keeps the columns that queries read in the deployment's bucket for this long, for later ones. Default no cache. */
  readonly cacheDays?: number;
}

/** A folder that gets `exports/<job>/` and `reports/<name>/<time>/`. */
export interface ExportsProps {
  /** If it has an `encryptionKey`, the files are written with that. */
  readonly bucket: IBucket;
  /** The only folder of the bucket that can be written to. Default: all of it. */
  readonly prefix?: string;
}

/** Each is on by default, if the deployment uses its service. Turn one off if the VPC reaches that service already. */
export interface VpcEndpoints {
  /** A gateway is free, but routes the S3 traffic of all that shares the functions' route tables, and only one fits. */
  readonly s3?: boolean | 'gateway';
  readonly sqs?: boolean;
  readonly secretsManager?: boolean;
  readonly keyspaces?: boolean;
}

export interface RingscanProps {
  /** Without it, the deployment reads only `backups`, and has no VPC and no secret. */
  readonly cassandra?: CassandraProps;
  /** By the name that a query gives as `options.backup`. */
  readonly backups?: Readonly<Record<string, BackupProps>>;
  /** Where a query or a report with `export` writes its rows. */
  readonly exports?: ExportsProps;
  /** The only keyspaces that can be read, from the cluster or a backup, spelled as in the schema. */
  readonly keyspaces: readonly string[];
  /** The ARNs of the IAM users and roles that reach every job. Any other caller reaches only its own. */
  readonly operators?: readonly string[];
  /** Where the functions that connect to Cassandra run. Without it, they reach only public addresses. */
  readonly vpc?: IVpc;
  /** Default: the VPC's private subnets, or else its isolated ones, or else its public ones. */
  readonly vpcSubnets?: SubnetSelection;
  /** Adds endpoints that only the functions use. Turn it off if the VPC has its own, or a NAT gateway. Default true. */
  readonly vpcEndpoints?: boolean | VpcEndpoints;
  /** Default x86-64. */
  readonly architecture?: Architecture;
  readonly limits?: Limits;
  /** In dollars, for a job's estimated cost. Default: list prices in us-east-1. */
  readonly prices?: Partial<Prices>;
  /** Told when an alarm goes off. */
  readonly alarmTopic?: ITopic;
  /** False leaves out the CloudWatch dashboard, and the hourly look at each backup's age. */
  readonly dashboard?: boolean;
  /** Default one month. */
  readonly logRetention?: RetentionDays;
  /** `DEBUG` also logs where each call to AWS goes. Default `INFO`. */
  readonly logLevel?: 'DEBUG' | 'INFO' | 'WARN' | 'ERROR';
}

export interface ChangesProps {
  /** As `keyspace.table`. */
  readonly table: string;
  /** Columns to leave out. */
  readonly ignore?: readonly string[];
  /** Raise it to start again with every row. Default 1. */
  readonly generation?: number;
}

export interface ReportProps {
  /** In UTC. */
  readonly schedule: Schedule;
  /** One SELECT. It can use `$scheduled_time`, a timestamp. */
  readonly sql?: string;
  /** In place of `sql`: the rows that changed since the backup that the last published run read. It needs a backup. */
  readonly changes?: ChangesProps;
  readonly options?: QueryOptions;
  /** Also writes each run to the deployment's `exports`, as Parquet of any size. */
  readonly export?: { readonly partitionBy?: readonly string[] };
  /** Default CSV and HTML, or with `export` only HTML. */
  readonly formats?: readonly ('csv' | 'jsonl' | 'parquet' | 'xlsx' | 'html')[];
  /** A run fails if its backup is the one that the last run read, and is older than this. Default 48. */
  readonly maxBackupAgeHours?: number;
  /** Told of each run's success or failure. */
  readonly topic?: ITopic;
  /** The KMS key that the topic is encrypted with, if it is. */
  readonly topicKey?: IKey;
}
