/** The inner loops, in AssemblyScript. ../kernel.ts declares these exports for their callers. */
export { boundNumbers, boundTexts } from './bounds';
export { allocate, shiftOffsets } from './bytes';
export { addChild, newColumn, setNames, slotCount, valueBytes } from './column';
export { dictionarySize, indexNumbers, indexTexts, startDictionary } from './dictionary';
export { readEvents } from './events';
export { joinKeys } from './keys';
export { countInOrder, findBytes, joinLines } from './lines';
export { addName, newNames, OTHER_KEYS, watchNames } from './names';
export { POWERS_HIGH, POWERS_LOW } from './numbers';
export { dropNulls, writeBits, writeIndexes, writeLevels, writeTexts } from './pages';
export { compress } from './snappy';
