// What a user of the package might write.

export const LIBRARY = `
import { connect } from 'ringscan';

const rs = await connect({ port: Number(process.env.RINGSCAN_PORT) });
console.log(await rs.table('books_ks.books').count());
await rs.close();
`;

/** Never run. If the package's types were missing or `any`, the expected error would not come. */
export const TYPED = `${LIBRARY}
// @ts-expect-error There is no such column.
rs.table<{ book_name: string }>('books_ks.books').select('book_nme');

const [sale] = await rs.table<{ id: string; n: number }>('a.sales').join(rs.table<{ id: string; title: string }>('a.books'), 'id', 'left').collect();
const kept: [string, number] = [sale!.id, sale!.n];
// @ts-expect-error The right side of a left join can be null.
const title: string = sale!.title;
console.log(kept, title);
`;

export const STACK = `
import { App, Stack } from 'aws-cdk-lib';
import { Ringscan } from 'ringscan/cdk';

const app = new App({ outdir: process.argv[2] });
new Ringscan(new Stack(app, 'Stack'), 'Analytics', { cassandra: { hosts: ['cassandra.example'] }, keyspaces: ['shop'] });
const { template } = app.synth().getStackByName('Stack');
console.log(JSON.stringify(Object.values(template.Resources).map(({ Type }) => Type)));
`;
