// Prints whether a history of the chaos run is linearizable: Ok, Illegal, or Unknown if the search timed out.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

type operation struct {
	Kind                                     string
	Key, Value, Result, CalledAt, ReturnedAt int64
}

// Each key is a register of its own. It starts at 0, and every call returns the value that it found.
var registers = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byKey := map[int64][]porcupine.Operation{}
		for _, each := range history {
			key := each.Input.(operation).Key
			byKey[key] = append(byKey[key], each)
		}
		return slices.Collect(maps.Values(byKey))
	},
	Init: func() any { return int64(0) },
	Step: func(state, input, output any) (bool, any) {
		held, call := state.(int64), input.(operation)
		next := held
		switch call.Kind {
		case "put":
			next = call.Value
		case "add":
			next += call.Value
		}
		return output.(int64) == held, next
	},
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("Give the file of a history, with one JSON object a line")
	}
	file, err := os.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	var history []porcupine.Operation
	for lines := json.NewDecoder(file); lines.More(); {
		var each operation
		if err := lines.Decode(&each); err != nil {
			log.Fatal(err)
		}
		history = append(history, porcupine.Operation{Input: each, Output: each.Result, Call: each.CalledAt, Return: each.ReturnedAt})
	}
	if len(history) == 0 {
		log.Fatal("The history is empty")
	}
	fmt.Println(porcupine.CheckOperationsTimeout(registers, history, 4*time.Minute))
}
