/** What a checkpoint can store as it is. Write 64-bit numbers as decimal strings. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };
