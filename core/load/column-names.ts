import type { Table } from '../cassandra/table.ts';
import { findName } from '../names.ts';

function bare(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.\-\ufeff]/g, '');
}

/** The position of the column that a file's field stands for: `Order ID` and `orderId` both mean `order_id`. */
export function positionOfField(field: string, { columns }: Table): number | undefined {
  const names = columns.map(({ name }) => name);
  const alike = names.filter((name) => bare(name) === bare(field));
  const name = findName(field, names) ?? findName(field.trim(), names) ?? (alike.length === 1 ? alike[0] : undefined);
  return name === undefined ? undefined : names.indexOf(name);
}
