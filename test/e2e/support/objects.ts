import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { GetObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';

/** Copies a folder in S3 to a local one, and gives its files' names. */
export async function copyFromS3(client, location, folder) {
  const [, Bucket, Prefix] = /^s3:\/\/([^/]+)\/(.*)$/.exec(location);
  const names = [];
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
    for (const { Key } of Contents) {
      const path = join(folder, names[names.push(Key.slice(Prefix.length)) - 1]);
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, (await client.send(new GetObjectCommand({ Bucket, Key }))).Body);
    }
  }
  return names;
}
