/** What `top` can sort by, in the order that its key steps through. `tree` is the order in which classes are tried. */
export const SORT_NAMES = ['tree', 'now', 'use', 'borrow', 'drops', 'queue', 'name'] as const;

export type SortName = (typeof SORT_NAMES)[number];
