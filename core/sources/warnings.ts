// Every split, on every thread, can meet the same fault, and the user is told of it once.

export const CACHE_WARNING = 'The cache cannot be used in full, so queries take longer.';

export function onceEach(warn: (message: string) => void): (message: string) => void {
  const told = new Set<string>();
  return (message) => {
    // The cause that follows names the file that happened to be written.
    const fault = message.startsWith(CACHE_WARNING) ? CACHE_WARNING : message;
    if (!told.has(fault)) warn(message);
    told.add(fault);
  };
}
