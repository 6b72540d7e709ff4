/** Remembers what `make` gives for each input, for as long as the input lives. */
export function derived<Input extends object, Output>(make: (input: Input) => Output): (input: Input) => Output {
  const made = new WeakMap<Input, Output>();
  return (input) => {
    if (!made.has(input)) made.set(input, make(input));
    return made.get(input) as Output;
  };
}
