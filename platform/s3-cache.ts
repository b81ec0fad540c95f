import { createReadStream } from 'node:fs';
import { DeleteObjectCommand, paginateListObjectsV2, type S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { CACHE_VERSION, cachePrefix, type CacheStore } from '../core/sources/cache/store.ts';
import { s3Storage } from './s3-storage.ts';
import { objectAt } from './s3-upload.ts';

/** The bucket's lifecycle rule is all that limits its size. */
export function s3Cache(client: S3Client, Bucket: string, name: string): CacheStore {
  const keyOf = (table: string, entry = ''): string => `${cachePrefix(name)}${CACHE_VERSION}/${table}/${entry}`;
  const storage = s3Storage(client);
  return {
    name,
    async list(table, prefix) {
      const names: string[] = [];
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix: keyOf(table, prefix) }))
        names.push(...Contents.map(({ Key }) => Key!.slice(keyOf(table).length)));
      return names;
    },
    read: (table, entry, offset, into) => storage.read(`s3://${Bucket}/${keyOf(table, entry)}`, offset, into),
    async keep(table, entry, path) {
      await new Upload({
        client,
        params: { ...objectAt(Bucket, keyOf(table, entry)), Body: createReadStream(path) },
      }).done();
    },
    async remove(table, entry) {
      await client.send(new DeleteObjectCommand({ Bucket, Key: keyOf(table, entry) }));
    },
    hasRoom: () => true,
  };
}
