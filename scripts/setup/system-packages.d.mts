export type Purpose = 'lab' | 'tests' | 'bench' | 'vm' | 'image' | 'box';

export function installSystemPackages(...purposes: Purpose[]): Promise<void>;
