import { fileURLToPath } from 'node:url';
import cassandra from 'cassandra-driver';
import { connect } from '../../index.ts';
import type { CassandraNode } from '../cassandra.ts';

const SCHEMA = [
  `CREATE KEYSPACE IF NOT EXISTS books_ks WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
  `CREATE KEYSPACE IF NOT EXISTS sensors WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
  `CREATE TABLE IF NOT EXISTS books_ks.books (book_id text PRIMARY KEY, book_author text, book_name text, book_pub_year int, book_price float)`,
  `CREATE TABLE IF NOT EXISTS sensors.readings (
     sensor_id int, taken_at timestamp, site text, celsius double, kwh decimal, PRIMARY KEY (sensor_id, taken_at))`,
];

/** The five rows of Microsoft's guide to aggregating Azure Cosmos DB for Apache Cassandra tables from Spark. */
export const BOOKS = (
  [
    ['b00001', 'A study in scarlet', 1887, 11.33],
    ['b00023', 'A sign of four', 1890, 22.45],
    ['b01001', 'The adventures of Sherlock Holmes', 1892, 19.83],
    ['b00501', 'The memoirs of Sherlock Holmes', 1893, 14.22],
    ['b00300', 'The hounds of Baskerville', 1901, 12.25],
  ] as const
).map(([book_id, book_name, book_pub_year, book_price]) => ({
  book_id,
  book_author: 'Arthur Conan Doyle',
  book_name,
  book_pub_year,
  book_price,
}));

const SENSORS = 200;
const HOURS = 1000;
const SITES = ['Bergen', 'Cairo', 'Lima', 'Osaka', 'Perth'];

export const READING_COUNT = SENSORS * HOURS;

/** For a machine that cannot run Cassandra. make-snapshot.ts writes it. */
export const SMALL_SNAPSHOT = { folder: fileURLToPath(new URL('snapshot', import.meta.url)), tag: 'demo', sensors: 5 };

/** Hourly readings with a daily cycle and some noise. They are the same on every run. */
function* readings(sensors: number): Generator<object> {
  let seed = 1;
  const noise = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let sensor = 0; sensor < sensors; sensor++) {
    for (let hour = 0; hour < HOURS; hour++) {
      const site = sensor % SITES.length;
      const celsius = 8 + 4 * site + 6 * Math.sin((hour / 24) * 2 * Math.PI) + 5 * noise();
      yield {
        sensor_id: sensor,
        taken_at: new Date(Date.UTC(2025, 0, 1, hour)),
        site: SITES[site],
        celsius: Math.round(celsius * 100) / 100,
        kwh: (noise() * 2).toFixed(3),
      };
    }
  }
}

export async function loadSampleData(
  { host, port, datacenter }: Pick<CassandraNode, 'host' | 'port' | 'datacenter'>,
  sensors = SENSORS,
): Promise<void> {
  const admin = new cassandra.Client({ contactPoints: [host], protocolOptions: { port }, localDataCenter: datacenter });
  try {
    for (const statement of SCHEMA) await admin.execute(statement, [], { readTimeout: 60_000 });
  } finally {
    await admin.shutdown();
  }
  const rs = await connect({ hosts: [host], port });
  try {
    await rs.fromRows(BOOKS).saveTo('books_ks.books');
    await rs.fromRows(readings(sensors)).saveTo('sensors.readings', { batchRows: 250 });
  } finally {
    await rs.close();
  }
}
