/** Calls `load` at the first use only. Even a module that is loaded takes turns of the event loop to import again. */
export function lazily<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: Promise<T> | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}
