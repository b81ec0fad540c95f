import cassandra from 'cassandra-driver';
import { type CqlType, innerTypes, parseCqlType, tupleFieldName } from '../../../cql/cql-type.ts';

/** A type as the driver reads it from a response's metadata. */
export interface DriverType {
  readonly code: number;
  readonly info?: unknown;
}

const codes = cassandra.types.dataTypes;
const NAMES = new Map(Object.entries(codes).map(([name, code]) => [code, name]));

export function fromDriverType({ code, info }: DriverType): CqlType {
  switch (code) {
    case codes.list:
    case codes.set:
      return { kind: code === codes.list ? 'list' : 'set', element: fromDriverType(info as DriverType) };
    case codes.map: {
      const [key, value] = (info as DriverType[]).map(fromDriverType) as [CqlType, CqlType];
      return { kind: 'map', key, value };
    }
    case codes.tuple:
      return {
        kind: 'tuple',
        fields: (info as DriverType[]).map((type, at) => ({ name: tupleFieldName(at), type: fromDriverType(type) })),
      };
    case codes.udt: {
      const { fields } = info as { fields: { name: string; type: DriverType }[] };
      return { kind: 'udt', fields: fields.map(({ name, type }) => ({ name, type: fromDriverType(type) })) };
    }
    case codes.custom:
      return { kind: String(info).endsWith('DurationType') ? 'duration' : 'blob' };
    default:
      return parseCqlType(NAMES.get(code) ?? 'blob');
  }
}

/** Whether values of type `sent` can be decoded as `planned`. A user type may have gained fields meanwhile. */
export function decodesAs(sent: CqlType, planned: CqlType): boolean {
  // Anything can be read as bytes, which is also all that the protocol says of a vector.
  if (planned.kind === 'blob' || (planned.kind === 'vector' && sent.kind === 'blob')) return true;
  const inner = innerTypes(sent);
  return sent.kind === planned.kind && innerTypes(planned).every((type, at) => inner[at] && decodesAs(inner[at], type));
}
