package spd

// RowBlockFloats lets tests make Set.Rows spill.
var RowBlockFloats = &rowBlockFloats
