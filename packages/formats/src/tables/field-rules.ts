/** Says what a reader of the table makes of the fields that a file and our columns do not share. */
export interface FieldRules {
  /** Whether a field that only the file has may be left out. */
  isDropped(id: number): boolean;
  /** Whether a field that the file lacks is null. */
  isNullIfAbsent(id: number): boolean;
}
