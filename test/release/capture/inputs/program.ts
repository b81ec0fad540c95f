// Never run. It uses every export, method, option and prop, and says what type it expects of each result.
import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Alarm } from 'aws-cdk-lib/aws-cloudwatch';
import type { IConnectable, ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import type { Grant, IGrantable } from 'aws-cdk-lib/aws-iam';
import type { Architecture, IFunction } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import { asc, avg, col, connect, count, countDistinct, desc, expr, max, mean, min } from 'ringscan';
import { RingscanError, sum, ttl, writetime } from 'ringscan';
import type { ActionOptions, Column, ConnectOptions, ErrorCode, Frame, Ordering, QueryOptions } from 'ringscan';
import type { Ringscan, Row, RowStream, Value, WriteOptions } from 'ringscan';
import { Ringscan as Service } from 'ringscan/cdk';
import type { CassandraProps, Limits, ReportProps, RingscanProps } from 'ringscan/cdk';

declare function any<T>(): T;
declare const is: <T>(value: T) => T;
declare const text: string, number: number, flag: boolean, texts: readonly string[];

type Level = 'ONE' | 'TWO' | 'THREE' | 'QUORUM' | 'ALL' | 'LOCAL_ONE' | 'LOCAL_QUORUM' | 'EACH_QUORUM';
type Backend = 'cassandra' | 'astra' | 'cosmos' | 'keyspaces' | 'scylla';
type Plain = null | boolean | number | bigint | string | Date | Uint8Array;
type Order = { id: number; city: string; total: string };

const action = { signal: any<AbortSignal>() } satisfies ActionOptions;
const query = {
  keyspace: text,
  filter: text,
  consistency: any<Level>(),
  splits: number,
  concurrency: number,
  pushdown: flag,
  allowFiltering: flag,
  pageSize: number,
  splitSizeMb: number,
  maxRowsPerSecond: number,
} satisfies QueryOptions;
const write = {
  consistency: any<Level>(),
  ttl: number,
  batchRows: number,
  batchBuffer: number,
  concurrentWrites: number,
  ignoreNulls: flag,
} satisfies WriteOptions;
const address = { hosts: texts, port: number, datacenter: text, sigv4: text, backend: any<Backend>() };
const options = {
  ...address,
  ...query,
  username: text,
  password: text,
  tls: flag,
  bundle: text,
  connectionsPerHost: number,
  keepAliveMs: number,
  readTimeoutMs: number,
  memoryMb: number,
  tempFolder: text,
  api: text,
  write,
  conf: any<Record<string, string | number | boolean>>(),
} satisfies ConnectOptions;

is<[ActionOptions, QueryOptions, WriteOptions, ConnectOptions, Limits]>([{}, {}, {}, {}, {}]);
is<ConnectOptions>({ tls: { ca: text, cert: text, key: text, serverName: text } });
is<Value>(any<Plain | Plain[] | Map<Plain, Plain> | Record<string, Plain>>());
is<Plain | Value[] | Map<Value, Value> | Record<string, Value>>(any<Value>());
is<Record<string, Value>>(any<Row>());

is<Promise<Ringscan>>(connect());
const rs = await connect(options);
const orders = rs.table<Order>('shop.orders', query);
is<Frame<Row>[]>([rs.table(text), rs.sql(text), rs.sql(text, 1, text), rs.sql(text, { name: 1 })]);
is<Frame<Order>>(rs.sql<Order>(text));
is<RowStream<Order>[]>([rs.fromRows(any<Iterable<Order>>()), rs.fromRows(any<AsyncIterable<Order>>())]);
is<boolean>(rs.dropTempView(text));
is<Promise<void>>(rs.close());

is<Column<'id'>[]>([col('id'), col('id').as(text), count('id'), countDistinct('id', col('id'))]);
is<Column<'id'>[]>([sum('id'), avg('id'), mean('id'), min('id'), max(col('id')), ttl('id'), writetime('id')]);
is<Column[]>([expr(text), expr(text, 1, text), count()]);
is<Column<string>>(count('*'));
is<Ordering<'id'>[]>([asc('id'), desc(col('id'))]);

is<Frame<{ id: number; city: string }>>(orders.select('id', 'city'));
is<Frame<Row>[]>([orders.select('*', expr(text)), orders.agg(sum('total')), orders.groupBy('city').count()]);
is<Frame<{ n: bigint }>>(orders.groupBy('city', col('id')).agg<{ n: bigint }>(count().as('n')));
is<Frame<Order>[]>([orders.where(text, 1), orders.filter(text, 1), orders.orderBy('id', desc('city'), col('total'))]);
is<Frame<Order>[]>([orders.limit(1), orders.distinct(), orders.as(text), orders.withOptions(query)]);
const cities = rs.table<{ city: string; people: number }>(text);
is<Frame<Order & { people: number }>[]>([orders.join(cities, 'city'), orders.join(cities, ['city'], 'inner')]);
is<Promise<number>>(orders.join(cities, expr(text), any<'left' | 'right' | 'full' | 'semi' | 'anti'>()).count());
is<Promise<Order[]>[]>([orders.collect(), orders.collect(action), orders.take(1, action)]);
is<Promise<number>>(orders.count(action));
is<Promise<bigint | string | number | null>>(orders.sum('total', action));
is<Promise<number | null>[]>([orders.avg('total', action), orders.mean(col('id')), orders.min('id'), orders.max('id')]);
is<Promise<Value>[]>([orders.min(expr(text), action), orders.max(expr(text), action)]);
is<Promise<void>[]>([orders.show(), orders.show(1, action), orders.unpersist()]);
is<Promise<string>>(orders.explain());
is<Promise<{ name: string; type: string }[]>>(orders.schema());
is<Promise<Frame<Order>>[]>([orders.persist(), orders.persist(any<'memory' | 'disk'>(), action)]);
orders.createOrReplaceTempView(text);
// @ts-expect-error Were the types lost, every line here would pass, and this one would fail.
orders.select('ctiy');

const rows: RowStream<Order> = orders.filter((order) => order.id > 1);
is<AsyncIterable<Order>[]>([orders, rows]);
is<AsyncGenerator<Order>>(rows.stream(action));
is<RowStream<number>[]>([rows.map(({ id }) => id), rows.map(async ({ id }) => id)]);
is<RowStream<[Order, number]>>(rows.filter(({ id }) => id > 1).zipWithIndex());
is<RowStream<[string, Order[]]>[]>([rows.spanBy(({ city }) => city), rows.keyBy(({ city }) => city).spanByKey()]);
is<Promise<Order[]>[]>([rows.collect(action), rows.take(1, action)]);
is<Promise<Order | undefined>>(rows.first(action));
is<Promise<number>[]>([rows.count(action), rows.saveTo(text), orders.saveTo(text, { ...write, ...action })]);

const error = new RingscanError('USAGE', text, { cause: 1 });
is<[Error, ErrorCode, 'RingscanError']>([error, error.code, error.name]);

const limits = {
  concurrentScans: number,
  scansPerFunction: number,
  concurrentReducers: number,
  scanSeconds: number,
  reducerSeconds: number,
  jobSeconds: number,
  deliveries: number,
  splits: number,
  resultMb: number,
  requestsPerSecond: number,
  scanMemoryMb: number,
  reducerMemoryMb: number,
  jobDays: number,
} satisfies Limits;
const cassandra = {
  ...address,
  readTimeoutMs: number,
  secret: any<ISecret>(),
  tls: flag,
  serverName: text,
  securityGroup: any<IConnectable>(),
} satisfies CassandraProps;
const service = new Service(any<Construct>(), text, {
  cassandra,
  keyspaces: texts,
  vpc: any<IVpc>(),
  vpcSubnets: any<SubnetSelection>(),
  vpcEndpoints: flag,
  architecture: any<Architecture>(),
  limits,
  prices: { gbSecond: number, invocation: number, queueRequest: number, storeWrite: number, storeRead: number },
  alarmTopic: any<ITopic>(),
  logRetention: any<RetentionDays>(),
  logLevel: any<'DEBUG' | 'INFO' | 'WARN' | 'ERROR'>(),
} satisfies RingscanProps);
const report = {
  schedule: any<Schedule>(),
  sql: text,
  options: query,
  formats: any<readonly ('csv' | 'jsonl' | 'parquet' | 'html')[]>(),
  topic: any<ITopic>(),
} satisfies ReportProps;

is<RingscanProps>({ cassandra: {}, keyspaces: texts });
is<Rule[]>([service.addReport(text, report), service.addReport(text, { schedule: report.schedule, sql: text })]);
is<Grant>(service.grantQuery(any<IGrantable>()));
is<[Construct, RestApi, IBucket, IFunction]>([service, service.api, service.bucket, service.planner]);
is<[ISecurityGroup | undefined, readonly Alarm[]]>([service.securityGroup, service.alarms]);
