const TITLE_COLUMNS = 34;

/** Says what is being done and, at a terminal, for how long so far. */
export async function withProgress<T>(title: string, work: () => Promise<T>): Promise<T> {
  const started = Date.now();
  const [label, { isTTY }] = [`${title.padEnd(TITLE_COLUMNS)} `, process.stderr];
  const show = (end: string): boolean =>
    process.stderr.write(
      `${isTTY ? `\r${label}` : ''}${String(Math.round((Date.now() - started) / 1000)).padStart(3)} s${end}`,
    );
  process.stderr.write(label);
  const timer = isTTY ? setInterval(() => show(''), 1000) : undefined;
  try {
    return await work();
  } finally {
    clearInterval(timer);
    show('\n');
  }
}
