// Package runner encrypts, runs and decrypts programs that heir-translate has emitted for Lattigo.
//
// It knows HEIR's names (F, F__configure, F__encrypt__arg0, F__decrypt__result0) but no signatures. A
// parameter whose type F__configure returns gets that value, and the others are filled in order.
package runner

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"reflect"
	"runtime"
	"sort"
	"strings"
	"time"
)

// Program holds an entry function under "", and each of its helpers under its suffix, such as "__configure".
type Program map[string]any

// Job asks for one program to be run on some clear arguments.
type Job struct {
	Program   string
	Arguments []json.RawMessage
}

// Outcome is what became of a job.
type Outcome struct {
	Results []any `json:"results"`
	// Seconds has the entry function's time in each round.
	Seconds []float64 `json:"seconds"`
	// Panic is empty unless the program or the library gave up.
	Panic string `json:"panic"`
}

// context holds what F__configure returns, by type.
type context map[reflect.Type]reflect.Value

type session struct {
	program Program
	job     Job
	context context
	outcome Outcome
}

// Main reads the jobs from stdin and prints their outcomes, both as JSON. The jobs take turns, so that a slow
// spell of the machine falls on all of them.
func Main(programs map[string]Program) {
	var request struct {
		Jobs   []Job
		Rounds int
	}
	if err := json.NewDecoder(os.Stdin).Decode(&request); err != nil {
		log.Fatal(err)
	}
	sessions := make([]session, len(request.Jobs))
	// The jobs of one program share its keys.
	contexts, lastJobs := map[string]context{}, map[string]int{}
	for index, job := range request.Jobs {
		if contexts[job.Program] == nil {
			contexts[job.Program] = context{}
		}
		sessions[index] = session{program: programs[job.Program], job: job, context: contexts[job.Program]}
		lastJobs[job.Program] = index
	}
	outcomes := make([]Outcome, len(sessions))
	for round := 1; round <= request.Rounds; round++ {
		for index := range sessions {
			sessions[index].run()
			outcomes[index] = sessions[index].outcome
			if round == request.Rounds && index == lastJobs[request.Jobs[index].Program] {
				// Keys are large, and a batch can have hundreds of programs.
				clear(sessions[index].context)
			}
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(outcomes); err != nil {
		log.Fatal(err)
	}
}

// run encrypts anew each time, since HEIR's code may overwrite its arguments.
func (s *session) run() {
	defer func() {
		if cause := recover(); cause != nil {
			s.outcome.Panic = fmt.Sprint(cause)
		}
	}()
	if len(s.context) == 0 {
		s.configure()
	}
	arguments := s.encrypt()
	runtime.GC()
	start := time.Now()
	results := s.call("", arguments...)
	s.outcome.Seconds = append(s.outcome.Seconds, time.Since(start).Seconds())
	s.outcome.Results = s.decrypt(results)
}

func (s *session) configure() {
	if s.program["__configure"] == nil {
		return
	}
	for _, value := range s.call("__configure") {
		s.context[value.Type()] = value
	}
}

func (s *session) encrypt() []reflect.Value {
	var values []reflect.Value
	for index, text := range s.job.Arguments {
		helper := fmt.Sprint("__encrypt__arg", index)
		if s.program[helper] == nil {
			values = append(values, decode(text, s.open("")[index]))
		} else {
			values = append(values, s.call(helper, decode(text, s.open(helper)[0]))...)
		}
	}
	// HEIR passes the encryptions of zero that a program needs as further arguments.
	var zeros []string
	for helper := range s.program {
		if strings.HasPrefix(helper, "__encrypt__zero") {
			zeros = append(zeros, helper)
		}
	}
	sort.Strings(zeros)
	for _, helper := range zeros {
		if len(values) < len(s.open("")) && reflect.TypeOf(s.program[helper]).Out(0) == s.open("")[len(values)] {
			values = append(values, s.call(helper)...)
		}
	}
	return values
}

func (s *session) decrypt(results []reflect.Value) []any {
	var clear []any
	for index, value := range results {
		if helper := fmt.Sprint("__decrypt__result", index); s.program[helper] != nil {
			value = s.call(helper, value)[0]
		}
		clear = append(clear, spell(value))
	}
	return clear
}

// open lists the types of the parameters that the context does not fill.
func (s *session) open(name string) []reflect.Type {
	var types []reflect.Type
	signature := reflect.TypeOf(s.program[name])
	for index := range signature.NumIn() {
		if _, known := s.context[signature.In(index)]; !known {
			types = append(types, signature.In(index))
		}
	}
	return types
}

func (s *session) call(name string, rest ...reflect.Value) []reflect.Value {
	function := reflect.ValueOf(s.program[name])
	var arguments []reflect.Value
	for index := range function.Type().NumIn() {
		value, known := s.context[function.Type().In(index)]
		if !known {
			value, rest = rest[0], rest[1:]
		}
		arguments = append(arguments, value)
	}
	return function.Call(arguments)
}

// decode reads a list of numbers as a slice, or as its only number.
func decode(text json.RawMessage, wanted reflect.Type) reflect.Value {
	isScalar := wanted.Kind() != reflect.Slice
	if isScalar {
		wanted = reflect.SliceOf(wanted)
	}
	list := reflect.New(wanted)
	if err := json.Unmarshal(text, list.Interface()); err != nil {
		panic(err)
	}
	if isScalar {
		return list.Elem().Index(0)
	}
	return list.Elem()
}

// spell gives a list of texts, since garbage can hold infinities and JSON cannot.
func spell(value reflect.Value) []string {
	if value.Kind() != reflect.Slice {
		return []string{fmt.Sprint(value)}
	}
	texts := make([]string, value.Len())
	for index := range texts {
		texts[index] = fmt.Sprint(value.Index(index))
	}
	return texts
}
