// Exports whose files hold only their job's name, so that a mix of two shows.
export const OLD = ['day=1/part-00000.parquet', 'day=2/part-00000.parquet'];
export const NEW = ['day=2/part-00000.parquet', 'day=3/part-00000.parquet'];

export function filesOf(job, paths) {
  const manifest = { version: 1, job, format: 'parquet', files: paths.map((path) => ({ path })) };
  return { ...Object.fromEntries(paths.map((path) => [path, job])), '_manifest.json': JSON.stringify(manifest) };
}

export const writing = (files) => async (folder) => {
  for (const [name, text] of Object.entries(files)) await folder.write(name, text);
};
