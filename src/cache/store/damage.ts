/** An entry or blob that cannot be used. The message finishes the sentence "the entry is damaged: …". */
export class Damage extends Error {}
